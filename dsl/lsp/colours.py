"""Semantic tokens, which colour a model in editors that read no TextMate grammar."""

from lsprotocol import types
from pygls.workspace import PositionCodec
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from ..render.highlight import RelLexer

_TYPES = {
    Comment.Single: "comment",
    String.Double: "string",
    Number: "number",
    Keyword: "keyword",
    Keyword.Constant: "keyword",
    Keyword.Type: "type",
    Operator.Word: "keyword",
    Name.Function: "function",
    Name.Attribute: "parameter",
    Name.Property: "property",
}
LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TYPES.values())), [])


def tokens(text: str, codec: PositionCodec) -> types.SemanticTokens:
    """Each token is placed by the lines, and then the columns, since the start of the last."""
    data: list[int] = []
    lines = columns = 0
    for _, kind, piece in RelLexer().get_tokens_unprocessed(text):
        width = codec.client_num_units(piece)
        if kind in _TYPES:
            data += (lines, columns, width, LEGEND.token_types.index(_TYPES[kind]), 0)
            lines = columns = 0
        lines, columns = (lines + 1, 0) if piece == "\n" else (lines, columns + width)
    return types.SemanticTokens(data)

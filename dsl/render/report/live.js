const banner = document.getElementById("status");
const events = new EventSource("/events");

function show(text) {
  banner.textContent = text;
  banner.hidden = !text;
}

events.onmessage = ({ data }) => {
  if (data === "busy") show("Computing. The figures below may be out of date.");
  else if (data === banner.dataset.edition) show("");
  else location.reload();
};
events.onerror = () => show("rel watch has stopped. The figures below may be out of date.");
addEventListener("beforeunload", () => events.close());

// Every form works without this. It only spares a double click the message that the step was already taken.
const PAUSE_MS = 2000;
const sentAt = new WeakMap();

document.addEventListener("submit", (event) => {
  if (event.timeStamp - (sentAt.get(event.target) ?? -Infinity) < PAUSE_MS) {
    event.preventDefault();
  } else {
    sentAt.set(event.target, event.timeStamp);
  }
});

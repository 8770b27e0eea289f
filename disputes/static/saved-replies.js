// Adds a saved reply to its box without sending the form, and selects its first blank for typing over.
for (const button of document.querySelectorAll("button[name=insert_reply]")) {
  button.type = "button";
  button.addEventListener("click", () => {
    const box = document.getElementById(button.dataset.into);
    const typed = box.value.trimEnd();
    const start = typed ? `${typed}\n\n` : "";
    box.value = start + button.dataset.text;
    box.style.minHeight = `${Math.min(box.scrollHeight + 2, 480)}px`;
    box.focus();
    const blank = /\[[^[\]]+\]/.exec(box.value.slice(start.length));
    const from = blank ? start.length + blank.index : box.value.length;
    box.setSelectionRange(from, blank ? from + blank[0].length : from);
  });
}

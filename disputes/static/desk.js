// What the admin's theme leaves to the mouse, for the keyboard too; and the queue's "tick all".
document.addEventListener("DOMContentLoaded", () => {
  const clickable = [...document.querySelectorAll("#header-inner span, #nav-sidebar h2")].filter((each) =>
    each.hasAttribute("x-on:click"),
  );
  for (const control of clickable) {
    control.tabIndex = 0;
    control.setAttribute("role", "button");
    if (control.matches("span")) control.setAttribute("aria-label", "Menu");
    control.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      control.click();
    });
  }

  // An icon is a word in the icon font, which a screen reader would read out: "inbox Queue".
  for (const icon of document.querySelectorAll("#nav-sidebar-apps a .material-symbols-outlined")) icon.ariaHidden = "true";

  const content = document.getElementById("content");
  if (content) {
    const skip = Object.assign(document.createElement("button"), { className: "desk-skip", textContent: "Skip the menu" });
    content.tabIndex = -1;
    content.style.outline = "none";
    skip.addEventListener("click", () => content.focus());
    document.body.prepend(skip);
  }

  for (const all of document.querySelectorAll("[data-ticks]")) {
    all.addEventListener("change", () => {
      for (const box of document.getElementsByName(all.dataset.ticks)) box.checked = all.checked;
    });
  }
});

// Controls that the admin's scripts add later. Select2 names its own after the value, so an empty one has no name.
function nameAddedControls() {
  for (const icon of document.querySelectorAll(".help-tooltip[aria-label]:not([role])")) icon.setAttribute("role", "img");
  for (const part of document.querySelectorAll("select + .select2 :is([role=combobox], [role=textbox]):not([aria-label])")) {
    const select = part.closest(".select2").previousElementSibling;
    part.removeAttribute("aria-labelledby");
    part.setAttribute("aria-label", select.labels[0]?.textContent.trim() || select.name);
  }
}
document.addEventListener("DOMContentLoaded", () => {
  nameAddedControls();
  new MutationObserver(nameAddedControls).observe(document.body, { childList: true, subtree: true });
});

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

"""Runs axe-core on a page in Chromium."""

from axe_playwright_python.base import AXE_SCRIPT

# The admin's dark theme is a class on the root, and changes only colours. No other page has one.
_AUDIT = """async (exclude) => {
  const serious = async (theme, options) =>
    (await axe.run({ exclude }, { resultTypes: ["violations"], ...options })).violations
      .filter((rule) => ["serious", "critical"].includes(rule.impact))
      .flatMap((rule) => rule.nodes.map((node) => `${rule.id}, ${theme}: ${node.html.slice(0, 200)}`));
  const still = new CSSStyleSheet();
  still.replaceSync("*, ::before, ::after { transition: none !important; }");
  document.adoptedStyleSheets = [still];
  const found = await serious("light", {});
  if (!window.Alpine) return found;
  document.documentElement.classList.add("dark");
  found.push(...(await serious("dark", { runOnly: ["color-contrast", "link-in-text-block"] })));
  document.documentElement.classList.remove("dark");
  return found;
}"""


def serious_findings(page, *, with_sidebar=False):
    page.evaluate(AXE_SCRIPT)
    return page.evaluate(_AUDIT, [] if with_sidebar else ["#nav-sidebar"])

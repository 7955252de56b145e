// Shrink whatever is wider than the page, and return a description of each fault that remains.
() => {
  const SMALLEST = 8; // pixels, which is six points
  const faults = [];
  const report = (fault, node) => {
    const page = node.closest("article").querySelector("h1").textContent;
    const words = (node.textContent || node.outerHTML).trim().replace(/\s+/g, " ");
    faults.push(`${fault} in "${page}": ${words.slice(0, 80)}`);
  };
  const spills = (node) => node.scrollWidth > node.clientWidth + 1;

  // A browser would wrap a label on every row to save wrapping one heading. Keep short cells on one
  // line, and give that up, longest first, only where the table then spills.
  for (const box of document.querySelectorAll(".pst-scrollable-table-container")) {
    for (const longest of [36, 30, 24, 18, 12, 0]) {
      for (const cell of box.querySelectorAll("td:not(.text-right)")) {
        cell.style.whiteSpace = cell.textContent.trim().length < longest ? "nowrap" : "";
      }
      if (!spills(box)) break;
    }
  }
  for (const box of document.querySelectorAll(".pst-scrollable-table-container, div.math, pre")) {
    let size = parseFloat(getComputedStyle(box).fontSize);
    while (spills(box) && size > SMALLEST) box.style.fontSize = `${(size -= 0.25)}px`;
    if (spills(box)) report("something too wide for the page", box);
  }
  // A long table or listing may run on to the next page. A short one moves there whole.
  for (const box of document.querySelectorAll("table, pre, .tag_solution")) {
    const tallest = box.matches("table:has(caption)") ? 520 : 220; // only the first can float
    if (box.offsetHeight < tallest) box.style.breakInside = "avoid";
  }
  for (const node of document.querySelectorAll(".math")) {
    if (!node.querySelector("mjx-container") || node.querySelector("mjx-merror")) {
      report("an equation that was not set", node);
    }
  }
  for (const image of document.images) if (!image.naturalWidth) report("a missing image", image);
  for (const link of document.querySelectorAll("article a[href^='#']")) {
    if (!document.getElementById(link.hash.slice(1))) report("a link to nowhere", link);
  }
  return faults;
};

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

  for (const label of document.querySelectorAll("td:first-child")) {
    if (label.textContent.length < 24) label.style.whiteSpace = "nowrap";
  }
  for (const box of document.querySelectorAll(".pst-scrollable-table-container, div.math, pre")) {
    let size = parseFloat(getComputedStyle(box).fontSize);
    while (spills(box) && size > SMALLEST) box.style.fontSize = `${(size -= 0.25)}px`;
    if (spills(box)) report("something too wide for the page", box);
  }
  // A long table or listing may run on to the next page. A short one moves there whole.
  for (const box of document.querySelectorAll("table, pre")) {
    if (box.offsetHeight < (box.matches("pre") ? 130 : 520)) box.style.breakInside = "avoid";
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

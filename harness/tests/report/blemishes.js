// Measures the page as it is drawn, and lists whatever would keep a reader from reading it.
(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const within = (inner, outer) =>
    inner.left > outer.left - 1 && inner.right < outer.right + 1 &&
    inner.top > outer.top - 1 && inner.bottom < outer.bottom + 1;
  const diagram = document.querySelector(".diagram");
  if (!diagram) {
    return document.body.textContent.includes("The trace has no events") ? [] : ["no diagram"];
  }

  const found = [];
  const labels = all(".diagram text, .left-out").map((text) => [text.textContent, box(text)]);
  labels.forEach(([words, place], i) => {
    if (!within(place, box(diagram))) found.push(`${words} runs off the diagram`);
    for (const [other, otherPlace] of labels.slice(0, i)) {
      if (overlap(place, otherPlace)) found.push(`${words} overlaps ${other}`);
    }
  });
  for (const frame of all(".diagram .pill, .note rect")) {
    for (const text of frame.parentNode.querySelectorAll(":scope > text:not(.caption)")) {
      if (!within(box(text), box(frame))) found.push(`${text.textContent} runs out of its frame`);
    }
  }

  const solid = all(".diagram :is(.pill, .note rect, .caption, .words)").map(box);
  const origin = box(diagram);
  for (const arrow of all(".diagram .arrow")) {
    const near = solid.filter((place) => overlap(place, box(arrow)));
    const length = arrow.getTotalLength();
    for (let along = 0; along < length; along += Math.max(8, length / 200)) {
      const point = arrow.getPointAtLength(along);
      const [x, y] = [origin.left + point.x, origin.top + point.y];
      if (near.some((place) => within({ left: x - 1, right: x + 1, top: y, bottom: y }, place))) {
        found.push(`the arrow "${arrow.textContent}" crosses a label`);
        break;
      }
    }
  }
  return found;
})();

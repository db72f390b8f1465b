// What tools/browser.py asks of each page. Both functions return a list of faults, as sentences.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const excerpt = node => node.textContent.trim().slice(0, 70);

window.mathFaults = async () => {
  await window.MathJax?.startup?.promise;
  const prose = document.querySelector("main").cloneNode(true);
  all(".math, code, pre, .cell-output", prose).forEach(node => node.remove());
  const strayTeX = prose.textContent.match(/.{0,30}(\$|\\[a-z]{2,}).{0,30}/g) ?? [];
  return [
    ...all("[data-mjx-error]").map(node => `bad TeX: ${node.getAttribute("data-mjx-error")}`),
    ...all('[mathcolor="red"]').map(node => `unknown TeX command: ${node.textContent}`),
    ...all("main .math:not(:has(mjx-container))").map(node => `not typeset: ${excerpt(node)}`),
    ...strayTeX.map(text => `TeX outside math: ${text}`),
  ];
};

// Only a table, a formula or a cell's output may be too wide, and then it must scroll in a box of its own.
window.layoutFaults = async codeMayWrap => {
  all("main details").forEach(fold => (fold.open = true));
  const main = document.querySelector("main");
  main.getBoundingClientRect(); // lays the page out, which asks for its fonts
  await document.fonts.ready;
  const overflows = node => node.scrollWidth > node.clientWidth + 1;
  const wraps = line => line.offsetHeight > 1.5 * parseFloat(getComputedStyle(line).lineHeight);
  const code = all("main :is(div.sourceCode, pre):not(.cell-output *)");
  const lines = codeMayWrap ? [] : all("main code.sourceCode > span");
  return [
    ...([document.documentElement, main].some(overflows) ? ["the page overflows"] : []),
    ...code.filter(overflows).map(node => `code scrolls sideways: ${excerpt(node)}`),
    ...lines.filter(wraps).map(line => `a line of code wraps: ${excerpt(line)}`),
  ];
};

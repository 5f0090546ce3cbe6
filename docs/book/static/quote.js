// Under each page that the search finds, quote its best sentence, and link to that section.
const SENTENCE_END = /(?<=[.?!]) (?=[A-Z])/;

function searchedStems() {
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const stemmer = new Stemmer();
  const words = splitQuery(query.toLowerCase());
  // The stemmer turns "rally" into "ralli", which is in neither "rally" nor "rallying".
  return words.map((word) => stemmer.stemWord(word).replace(/(?<=...)i$/, ""));
}

function bestSentence(passages, stems) {
  let best = { matches: 0 };
  for (const [anchor, paragraph] of passages) {
    for (const sentence of paragraph.split(SENTENCE_END)) {
      const matches = stems.filter((stem) => sentence.toLowerCase().includes(stem)).length;
      if (matches > best.matches) {
        best = { matches, anchor, sentence };
      }
    }
  }
  return best;
}

async function quote(result) {
  const link = result.querySelector("a");
  const [page, section] = link.getAttribute("href").split("#");
  const passages = PASSAGES[page].filter(([anchor]) => !section || anchor === section);
  const best = bestSentence(passages, searchedStems());
  if (!best.matches) {
    return;
  }
  link.hash = best.anchor;
  const quotation = document.createElement("p");
  quotation.className = "context math";
  quotation.textContent = best.sentence;
  result.append(quotation);
  await MathJax.startup.promise;
  await MathJax.typesetPromise([quotation]);
}

function quoteNewResults() {
  for (const result of document.querySelectorAll("ul.search > li:not(.quoted)")) {
    result.classList.add("quoted");
    quote(result);
  }
}

// Sphinx adds its results one at a time.
document.addEventListener("DOMContentLoaded", () => {
  new MutationObserver(quoteNewResults).observe(document.body, { childList: true, subtree: true });
  quoteNewResults();
});

const search = document.getElementById("search");
const results = document.getElementById("results");
const unfold = document.getElementById("unfold");
const populations = [...document.querySelectorAll(".population > details.rest")];
const MOST_RESULTS = 60;

function show(target) {
  for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  target.querySelector(":scope > details.rest")?.setAttribute("open", "");
  target.scrollIntoView();
}

function words(text) {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  return ` ${plain.replace(/[^\p{L}\p{N}]+/gu, " ")}`;
}

// Each section, and each heading, table, figure and listed sentence under its section's title.
let places;
function allPlaces() {
  return [...document.querySelectorAll("section")].flatMap((section) => {
    const title = section.querySelector("h2").textContent;
    const parts = [...section.querySelectorAll("h3, figcaption, .table > summary, img, li")];
    const named = parts.map((target) => (
      { target, name: target.alt ?? target.textContent, order: target.matches("li") ? 2 : 1 }
    ));
    return [{ target: section, name: "", order: 0 }, ...named].map((place) => (
      { ...place, title, all: words(`${title} ${place.name}`) }
    ));
  });
}

function find() {
  // A term matches the start of a word, so that "male" leaves out "female".
  const terms = words(search.value).split(" ").filter(Boolean).map((term) => ` ${term}`);
  places ??= allPlaces();
  const found = places.filter(({ title, name, all }) => {
    const inTitle = terms.every((term) => words(title).includes(term));
    return terms.length && (name ? !inTitle && terms.every((term) => all.includes(term)) : inTitle);
  }).sort((a, b) => a.order - b.order);
  results.replaceChildren(...found.slice(0, MOST_RESULTS).map(({ target, title, name }) => {
    const button = document.createElement("button");
    button.append(title, Object.assign(document.createElement("small"), { textContent: name }));
    button.onclick = () => show(target);
    return button;
  }));
  if (terms.length && !found.length) results.append("Nothing matches.");
  if (found.length > MOST_RESULTS) results.append(`${found.length - MOST_RESULTS} more: add a word.`);
  document.getElementById("contents").hidden = terms.length > 0;
}

search.hidden = false;
search.oninput = find;
search.onkeydown = (event) => event.key === "Enter" && results.querySelector("button")?.click();
unfold.hidden = populations.length < 2;
unfold.onclick = () => {
  const open = !populations.every((fold) => fold.open);
  for (const fold of populations) fold.open = open;
};
if (populations.length === 1) populations[0].open = true;

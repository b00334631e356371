// Sorting and hover details. The page is complete without them.
"use strict";

const HOVER_REACH_PX = 48;

function makeSortable(table) {
  const rows = [...table.tBodies[0].rows];
  for (const heading of table.tHead.rows[0].cells) {
    if (!rows.some((row) => "key" in row.cells[heading.cellIndex].dataset)) continue;
    const button = document.createElement("button");
    button.type = "button";
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => sortBy(table, rows, heading));
  }
}

// The first column is text and starts from A; the others start from the largest.
function sortBy(table, rows, heading) {
  const isText = heading.cellIndex === 0;
  const current = heading.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : isText;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");

  const present = [];
  const absent = [];
  for (const row of rows) {
    const key = row.cells[heading.cellIndex].dataset.key;
    if (key === undefined) absent.push(row);
    else present.push({ row, key: isText ? key : Number(key) });
  }
  present.sort((a, b) => ((a.key > b.key) - (a.key < b.key)) * (ascending ? 1 : -1));
  // Taking thousands of rows out one by one is far slower than emptying the body first.
  table.tBodies[0].replaceChildren();
  table.tBodies[0].append(...present.map(({ row }) => row), ...absent);
  if (table.getBoundingClientRect().top < 0) table.scrollIntoView();
}

// Shows the details of the mark nearest to the pointer, in place of the browser's slow tooltip.
function addHover(plot) {
  const marks = [...plot.querySelectorAll(".mark")].map((element) => {
    const title = element.removeChild(element.querySelector("title"));
    const [x, y] = ["x", "y"].map((name) => parseFloat(element.getAttribute(name)) / 100);
    return { element, x, y, details: title.textContent };
  });
  const tip = Object.assign(document.createElement("div"), { className: "tip", hidden: true });
  plot.append(tip);
  let active;

  function show(mark) {
    active?.element.classList.remove("active");
    active = mark;
    tip.hidden = !mark;
    if (!mark) return;
    mark.element.classList.add("active");
    tip.textContent = mark.details;
    placeTip(tip, plot, mark);
  }

  const isByDate = plot.closest(".by-date") !== null;
  const follow = (event) => show(nearestMark(marks, plot.getBoundingClientRect(), event, isByDate));
  plot.addEventListener("pointermove", follow);
  plot.addEventListener("pointerdown", follow);
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || show());
}

// A chart by date has one mark for all its lines, so only the distance across counts.
function nearestMark(marks, box, { clientX, clientY }, isByDate) {
  let nearest;
  let reach = HOVER_REACH_PX;
  for (const mark of marks) {
    const down = isByDate ? 0 : box.top + mark.y * box.height - clientY;
    const distance = Math.hypot(box.left + mark.x * box.width - clientX, down);
    if (distance < reach) [nearest, reach] = [mark, distance];
  }
  return nearest;
}

function placeTip(tip, plot, mark) {
  const centred = mark.x * plot.clientWidth - tip.offsetWidth / 2;
  const gap = mark.y < 0.5 ? 18 : -18 - tip.offsetHeight;
  tip.style.left = `${Math.max(0, Math.min(centred, plot.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${mark.y * plot.clientHeight + gap}px`;
}

document.querySelectorAll("table.sortable").forEach(makeSortable);
document.querySelectorAll(".plot").forEach(addHover);

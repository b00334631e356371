// Making and changing nodes. Whatever comes from a feed goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, children = [], className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...[children].flat());
  return node;
}

// A node that has not changed is left alone, so that its text can be selected.
export function write(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  if (node.className !== className) node.className = className;
}

// The node is hidden while it has nothing to say.
export function announce(node, text) {
  node.hidden = !text;
  if (text) write(node, text);
}

// Writes rows of cells into the rows that a table's body has. A cell is { text, className, share },
// where a share from 0 to 1 draws a bar behind the text.
export function fillRows(body, rows) {
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((cells, at) => {
    const row = body.rows[at] ?? body.insertRow();
    cells.forEach(({ text, className = "", share }, column) => {
      const cell = row.cells[column] ?? row.insertCell();
      write(cell, text, share == null ? className : `${className} filled`);
      if (share != null) cell.style.setProperty("--fill", `${Math.round(100 * share)}%`);
    });
  });
}

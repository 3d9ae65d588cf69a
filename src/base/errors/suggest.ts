/** A sentence that offers the closest valid name, or lists the valid ones when none is close. */
export function suggest(wrong: string, valid: readonly string[]): string {
  if (valid.length === 0) return 'There are none.';
  const typed = wrong.slice(0, 100).toLowerCase();
  const [closest] = valid
    .map((name) => ({ name, edits: editDistance(typed, name.slice(0, 100).toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits);
  if (closest && closest.edits <= Math.floor(typed.length / 3)) return `Did you mean "${closest.name}"?`;
  return `Use one of: ${quoteAll(valid)}.`;
}

/** Names in quotes, cut short where there are many. */
export function quoteAll(names: readonly string[]): string {
  const shown = names.slice(0, 20).map((name) => `"${name}"`);
  return shown.join(', ') + (names.length > shown.length ? ` and ${names.length - shown.length} more` : '');
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((row[j] ?? 0) + (a[i] === b[j] ? 0 : 1), (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

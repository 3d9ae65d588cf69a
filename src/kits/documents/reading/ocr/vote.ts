import { confidenceOf, type Reading, type ReadWord } from './reading.ts';

/** A word that only one reading found is kept from this confidence up. */
const LONE_CONFIDENCE = 30;
/** Added to each vote, so that two hesitant readings that agree outweigh one fairly sure one. */
const AGREEMENT_WEIGHT = 25;
const SURE_CONFIDENCE = 60;
const SURE_DESPITE_DISSENT = 85;

/** Merges readings of one page, word by word. Digits that they do not settle are marked as unsure. */
export function vote(readings: readonly Reading[]): Reading {
  const [base = [], ...rest] = readings.toSorted((a, b) => confidenceOf(b) - confidenceOf(a));
  const all = readings.flat(2);
  const rivalsOf = (word: ReadWord): ReadWord[] => all.filter((other) => samePlace(word, other));
  // Readings split a row into words differently, so each row starts from the split that has the most backing.
  const backing = (row: readonly ReadWord[]): number =>
    row.reduce((sum, word) => sum + votesFor(word, rivalsOf(word)) * word.text.length, 0);
  const rows = base.map((row) => {
    // Another reading may have run two rows into one, which must not then stand for both.
    const isVersion = (other: ReadWord[]): boolean => base.find((first) => sameRow(first, other)) === row;
    const versions = [row, ...rest.flat().filter(isVersion)];
    return [...versions.reduce((best, version) => (backing(version) > backing(best) ? version : best))];
  });
  for (const row of rest.flat()) addMissed(rows, row);
  return rows.map((row) => row.map((word) => elect(rivalsOf(word)) ?? word));
}

function votesFor(word: ReadWord, rivals: readonly ReadWord[]): number {
  return rivals.reduce((sum, rival) => sum + (rival.text === word.text ? rival.confidence + AGREEMENT_WEIGHT : 0), 0);
}

function sameRow(a: readonly ReadWord[], b: readonly ReadWord[]): boolean {
  return a.filter((word) => b.some((other) => shared(word, other) > 0.7)).length > a.length / 2;
}

function elect(rivals: readonly ReadWord[]): ReadWord | undefined {
  const [winner] = rivals.toSorted((a, b) => votesFor(b, rivals) - votesFor(a, rivals));
  if (!winner) return undefined;
  const backers = rivals.filter((rival) => digitsOf(rival) === digitsOf(winner));
  const needed = backers.length === rivals.length ? SURE_CONFIDENCE : SURE_DESPITE_DISSENT;
  const settled = backers.length > 1 && backers.some((backer) => backer.confidence >= needed);
  return settled ? winner : markUnsure(winner);
}

/** Marks the digits that a single reading hesitated over. */
export function markHesitations(reading: Reading): Reading {
  return reading.map((row) => row.map((word) => (word.confidence >= SURE_CONFIDENCE ? word : markUnsure(word))));
}

function markUnsure(word: ReadWord): ReadWord {
  return digitsOf(word).length < 2 ? word : { ...word, unsure: true };
}

/** Tesseract drops a whole row that a pen stroke crosses, and seldom the same row twice. */
export function addMissed(rows: Reading, row: readonly ReadWord[]): void {
  for (const word of row) {
    if (word.confidence < LONE_CONFIDENCE || rows.some((known) => known.some((old) => shared(old, word) > 0.2)))
      continue;
    const middle = (word.top + word.bottom) / 2;
    const beside = (old: ReadWord): boolean =>
      Math.abs((old.top + old.bottom) / 2 - middle) < (middle - word.top) * 0.8;
    const home = rows.find((known) => known.some(beside));
    if (home) {
      home.push(word);
      home.sort((a, b) => a.left - b.left);
    } else {
      const below = rows.findIndex((known) => known.every((old) => old.bottom > middle));
      rows.splice(below < 0 ? rows.length : below, 0, [word]);
    }
  }
}

function samePlace(a: ReadWord, b: ReadWord): boolean {
  return (
    overlap(a.left, a.right, b.left, b.right) > 0.8 * Math.max(a.right - a.left, b.right - b.left) && shared(a, b) > 0.5
  );
}

/** The part of the smaller box that lies in the larger. */
function shared(a: ReadWord, b: ReadWord): number {
  const area = (word: ReadWord): number => (word.right - word.left) * (word.bottom - word.top);
  const common = overlap(a.left, a.right, b.left, b.right) * overlap(a.top, a.bottom, b.top, b.bottom);
  return common / Math.max(1, Math.min(area(a), area(b)));
}

function overlap(startA: number, endA: number, startB: number, endB: number): number {
  return Math.max(0, Math.min(endA, endB) - Math.max(startA, startB));
}

function digitsOf(word: ReadWord): string {
  return word.text.replace(/\D/g, '');
}

import { textOf } from '../../text.js';

export const TALLIES = 6;
export const SCRATCH_LENGTH = 240_000;
export const BLOB_LENGTH = 300_000;
export const NAP = 1500;

export const napsAfter = (item) => item % 6 === 3;
export const paymentOf = (id, item) => `${id} pays ${item}`;
export const answerTo = (id, item) => `${id} approves ${item}`;
export const messageOf = (id, item) => `${id} says ${item}`;

function signals(id, items) {
  return { state: { done: items.map((item) => paymentOf(id, item)) }, steps: items.map((item) => `book ${item}`) };
}

/** What each kind of run must give, and the tasks and steps that it must have done, worked out with no engine. */
const KINDS = {
  fanOut(id, items) {
    const parts = items.map((item) => `${id}:${item}`);
    const squares = items.reduce((total, item) => total + item * item, 0);
    return { state: { parts, squares, joined: parts.join() }, tasks: [...items.map((item) => `part ${item}`), 'join'] };
  },
  loop(_id, items) {
    const names = items.flatMap(() => ['fetch', ...Array(TALLIES).fill('tally')]);
    const trail = names.map((name, index) => `${name} ${index}`);
    return { state: { rounds: items.length, trail }, tasks: trail };
  },
  longLoop(id, items) {
    const scratch = items.reduce((text) => textOf(id + text, SCRATCH_LENGTH), '');
    return { state: { rounds: items.length, scratch }, tasks: items.map((item) => `rework ${item}`) };
  },
  approval(id, items) {
    const verdicts = items.map((item) => answerTo(id, item));
    const tasks = [...items.map((item) => `apply ${item}`), 'publish'];
    return { state: { verdicts, published: verdicts.join() }, tasks };
  },
  subgraphs(id, items) {
    const verdicts = items.flatMap((item) => [`draft ${item}`, answerTo(id, item)]);
    const tasks = [...items.flatMap((item) => [`draft ${item}`, `apply ${item}`]), 'publish'];
    return { state: { verdicts, published: verdicts.join() }, tasks };
  },
  blobs(id, items) {
    const value = textOf(textOf(id, BLOB_LENGTH), BLOB_LENGTH);
    const excerpts = items.map((item) => value.slice(item, item + SCRATCH_LENGTH));
    return { state: { value, excerpts }, tasks: ['convert', ...items.map((item) => `excerpt ${item}`)] };
  },
  steps(_id, items) {
    const steps = items.flatMap((item) => [`pack ${item}`, `label ${item}`]);
    const sleeps = items
      .slice(0, -1)
      .filter(napsAfter)
      .map((item) => ({ after: `pack ${item}`, before: `pack ${item + 1}` }));
    return { state: { done: steps }, steps, sleeps };
  },
  signals,
  subgraphSignals: signals,
  keyedSignals: signals,
  thread(id, items) {
    const said = items.flatMap((item) => [messageOf(id, item), `heard ${2 * item + 1}`]);
    return { result: { said }, tasks: items.map((item) => `reply to ${messageOf(id, item)}`) };
  },
  agent(id, items) {
    const result = { answer: items.map((item) => `${id}:${item}`).join() };
    return { result, tasks: ['plan', ...items.map((item) => `charge ${item}`), 'conclude'] };
  },
};

export function expectedOf({ kind, id, size }) {
  const { state, result = { id, size, ...state }, ...work } = KINDS[kind](id, [...Array(size).keys()]);
  return { result, tasks: [], steps: [], sleeps: [], ...work };
}

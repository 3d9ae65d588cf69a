/** Each kind of run: its least and greatest size, and how many of 20 runs are of that kind. A long loop is dear. */
const KINDS = {
  fanOut: { sizes: [3, 12], share: 3 },
  loop: { sizes: [2, 7], share: 2 },
  approval: { sizes: [1, 3], share: 2 },
  subgraphs: { sizes: [1, 2], share: 2 },
  thread: { sizes: [2, 5], share: 2 },
  agent: { sizes: [1, 3], share: 2 },
  steps: { sizes: [8, 20], share: 2 },
  signals: { sizes: [3, 8], share: 1 },
  subgraphSignals: { sizes: [3, 8], share: 1 },
  keyedSignals: { sizes: [3, 8], share: 1 },
  blobs: { sizes: [1, 2], share: 1 },
  longLoop: { sizes: [20, 21], share: 1 },
};
const DECK = Object.entries(KINDS).flatMap(([kind, { share }]) => Array(share).fill(kind));

/** Gives a function that makes the next job. Every 20 in a row hold each kind, and every way to answer. */
export function jobMaker(random) {
  const nextKind = random.dealer(DECK);
  const nextWay = random.dealer(['update', 'signal']);
  let count = 0;
  return (kind = nextKind()) => ({
    id: `${kind}-${count++}`,
    kind,
    size: random.between(...KINDS[kind].sizes),
    ...(['approval', 'subgraphs'].includes(kind) && { answerBy: nextWay() }),
  });
}

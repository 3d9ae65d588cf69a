/** Each kind of run, with its least and greatest size. A long loop is dear, so there are few. */
const SIZES = {
  fanOut: [3, 12],
  loop: [2, 7],
  approval: [1, 3],
  subgraphs: [1, 2],
  thread: [2, 5],
  agent: [1, 3],
  blobs: [1, 2],
  longLoop: [20, 21],
};
const DEAR = ['blobs', 'longLoop'];
const DECK = Object.keys(SIZES).flatMap((kind) => Array(DEAR.includes(kind) ? 1 : 3).fill(kind));

/** Gives a function that makes the next job. Every 20 in a row hold each kind, and every way to answer. */
export function jobMaker(random) {
  const nextKind = random.dealer(DECK);
  const nextWay = random.dealer(['update', 'signal']);
  let count = 0;
  return (kind = nextKind()) => ({
    id: `${kind}-${count++}`,
    kind,
    size: random.between(...SIZES[kind]),
    ...(['approval', 'subgraphs'].includes(kind) && { answerBy: nextWay() }),
  });
}

import { formatSize, formatTime } from '../figures.js';

export const CONTENDERS = {
  perdure: 'Perdure',
  temporal: 'hand-written',
  langgraph: 'LangGraph on SQLite',
  postgres: 'LangGraph on PostgreSQL',
};
const ALL = Object.keys(CONTENDERS);

// A target takes the medians by contender, and says what was measured, what was aimed at and whether that was met.
const atMost = (limit, other) => (medians) => {
  const ratio = medians.perdure.ms / medians[other].ms;
  return { measured: `${ratio.toFixed(2)}× ${CONTENDERS[other]}`, aim: `at most ${limit}×`, met: ratio <= limit };
};
const timesAsFast = (least, other) => (medians) => {
  const ratio = medians[other].ms / medians.perdure.ms;
  const aim = least === 1 ? 'faster' : `at least ${least}×`;
  return { measured: `${ratio.toFixed(2)}× as fast as ${CONTENDERS[other]}`, aim, met: ratio >= least };
};
const under =
  (limit) =>
  ({ perdure: { ms } }) => ({ measured: formatTime(ms), aim: `under ${formatTime(limit)}`, met: ms < limit });
const historyUnder =
  (limit) =>
  ({ perdure: { history } }) => ({
    measured: `${formatSize(history)} of history`,
    aim: `under ${formatSize(limit)}`,
    met: history < limit,
  });
const timeAndBytes =
  (other, name = CONTENDERS[other]) =>
  (medians) => {
    const ratio = (key) => (medians.perdure[key] / medians[other][key]).toFixed(2);
    return { measured: `${ratio('ms')}× the time and ${ratio('bytes')}× the bytes of ${name}` };
  };

const withoutAim = (target) => (medians) => ({ measured: target(medians).measured });
/** What `timesAsFast` would be if Perdure cost nothing at all. */
const ceiling = ({ temporal, stateless }) => ({
  measured: `by hand with no state passed, ${(temporal.ms / stateless.ms).toFixed(2)}× as fast`,
});

const runsOf = (graph, input, runs) => ({ kind: 'runs', graph, input, runs });

/**
 * `warmUp` is run once by each contender and not counted. Short rows have more rounds, since they are noisier. `more`
 * names further work, with the contender that does it, which takes its turn with the rest.
 */
export const ROWS = [
  {
    name: 'loop',
    title: 'a loop of 100 steps',
    work: runsOf('loop', { steps: 100 }),
    warmUp: runsOf('loop', { steps: 100 }),
    contenders: ALL,
    rounds: 21,
    targets: [atMost(1.15, 'temporal')],
  },
  {
    name: 'local',
    title: 'the same with `local: true`',
    work: runsOf('localLoop', { steps: 100 }),
    warmUp: runsOf('localLoop', { steps: 1000 }, 4),
    contenders: ['perdure', 'temporal'],
    rounds: 15,
    targets: [atMost(1.15, 'temporal')],
  },
  {
    name: 'local-apart',
    title: 'the same, with a local activity for each step',
    work: runsOf('apartLoop', { steps: 100 }),
    warmUp: runsOf('apartLoop', { steps: 1000 }, 4),
    contenders: ['perdure', 'temporal'],
    rounds: 15,
    targets: [withoutAim(atMost(1, 'temporal'))],
  },
  {
    name: 'fan-out',
    title: 'a fan-out of 1,000',
    work: runsOf('fanOut', { width: 1000 }),
    warmUp: runsOf('fanOut', { width: 100 }),
    contenders: ALL,
    rounds: 11,
    targets: [atMost(1.15, 'temporal')],
  },
  {
    name: 'concurrent',
    title: '100 runs of 10 steps at once',
    work: runsOf('loop', { steps: 10 }, 100),
    warmUp: runsOf('loop', { steps: 2 }, 50),
    contenders: ALL,
    rounds: 3,
    targets: [atMost(1.15, 'temporal')],
  },
  {
    name: 'one-node',
    title: 'one node, from start to result',
    work: runsOf('loop', { steps: 1 }),
    warmUp: runsOf('loop', { steps: 1 }, 20),
    contenders: ALL,
    rounds: 151,
    targets: [atMost(1.3, 'temporal')],
  },
  {
    name: 'model-calls',
    title: '20 steps that each wait 500 ms',
    work: runsOf('waitingLoop', { steps: 20, wait: 500 }),
    warmUp: runsOf('waitingLoop', { steps: 20, wait: 1 }),
    contenders: ALL,
    rounds: 3,
    targets: [atMost(1.1, 'langgraph')],
  },
  {
    name: 'append-200',
    title: '200 steps that each append 2 KB',
    work: runsOf('appendingLoop', { steps: 200 }),
    warmUp: runsOf('appendingLoop', { steps: 20 }),
    contenders: ALL,
    more: { stateless: ['temporal', runsOf('statelessLoop', { steps: 200 })] },
    rounds: 5,
    showsBytes: true,
    targets: [timesAsFast(2.5, 'temporal'), historyUnder(1e6), ceiling],
  },
  {
    // A workflow that passes its state reaches Temporal's history limit long before this.
    name: 'append-1000',
    title: '1,000 such steps',
    work: runsOf('appendingLoop', { steps: 1000 }),
    warmUp: runsOf('appendingLoop', { steps: 20 }),
    contenders: ['perdure', 'langgraph', 'postgres'],
    more: { snapshotless: ['postgres', runsOf('snapshotlessLoop', { steps: 1000 })] },
    rounds: 3,
    showsBytes: true,
    targets: [
      timeAndBytes('langgraph'),
      timeAndBytes('postgres'),
      timeAndBytes('snapshotless', 'the same with no snapshots'),
    ],
  },
  {
    name: 'launch',
    title: 'a worker, from launch to its first result',
    work: { kind: 'launch' },
    warmUp: { kind: 'launch' },
    contenders: ['perdure', 'temporal'],
    rounds: 5,
    targets: [under(1500), timesAsFast(1, 'temporal')],
  },
  {
    name: 'stream',
    title: 'text, from `ctx.emit` to a reader',
    work: { kind: 'stream', input: { tokens: 150, gap: 20 } },
    warmUp: { kind: 'stream', input: { tokens: 10, gap: 20 } },
    contenders: ['perdure'],
    rounds: 3,
    targets: [under(250)],
  },
];

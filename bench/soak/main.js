// npm run soak -- [--minutes N] [--leak KB]. It exits with 1 if a run goes wrong or the worker's memory grows.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../dist/client/index.js';
import { startThrowawayServer } from '../../dist/platform/embedded-server/throwaway-server.js';
import { settingsFor } from '../../dist/testing/test-environment.js';
import { drive } from '../chaos/drive.js';
import { jobMaker } from '../chaos/jobs.js';
import { expectedOf } from '../chaos/ledger/expected.js';
import { seeded } from '../chaos/random.js';
import { startChild } from '../child.js';
import { readOptions } from '../command-line.js';
import { describeMachine, formatCount, formatSize, formatTime, markdownTable, timed } from '../figures.js';
import { flatnessOf } from './flatness.js';

const RUNS_A_SECOND = 1;
const MOST_AT_ONCE = 20;
const SAMPLE_SECONDS = 10;
/** Enough to fill what is bounded: 64 MiB of states, 64 MiB of blobs, and 200 cached runs. Threads stay open. */
const WARM_UP = [
  [160, { kind: 'blobs', size: 3 }],
  [220, { kind: 'thread', size: 1 }],
  [100, {}],
];

const { minutes, leak } = readOptions({ minutes: [20, 1], leak: [0, 0] });
const machine = describeMachine();
const server = await startThrowawayServer();
const settings = settingsFor(server);
const worker = await startChild(new URL('worker.js', import.meta.url), { ...settings, leak: leak * 1000 });
const client = await connect(settings);
const nextJob = jobMaker(seeded(1));
const inFlight = new Set();
let ended = 0;

/** A run that goes wrong is an unhandled rejection, which ends this process, and with it the others. */
async function launch({ kind, ...fixed } = {}) {
  while (inFlight.size >= MOST_AT_ONCE) await Promise.race(inFlight);
  const job = { ...nextJob(kind), ...fixed };
  const run = drive(client, job, () => {}).then((result) => {
    assert.deepEqual(result, expectedOf(job).result);
    inFlight.delete(run);
    ended++;
  });
  inFlight.add(run);
}

/** Ends a soak whose runs have stopped ending, since an idle worker's memory is flat too. */
let endedBefore = -1;
setInterval(() => {
  assert.ok(ended > endedBefore, 'No run has ended for two minutes.');
  endedBefore = ended;
}, 120_000).unref();

const warmUp = await timed(async () => {
  for (const [count, job] of WARM_UP) for (let index = 0; index < count; index++) await launch(job);
  await Promise.all(inFlight);
  return ended;
});

const samples = [];
for (const until = performance.now() + minutes * 60_000; performance.now() < until; ) {
  for (let index = 0; index < SAMPLE_SECONDS * RUNS_A_SECOND; index++)
    await Promise.all([launch(), sleep(1000 / RUNS_A_SECOND)]);
  const sample = await worker.ask({});
  samples.push(sample);
  console.error(`${ended} runs: resident ${formatSize(sample.rss)}, heap ${formatSize(sample.heap)}`);
}
await Promise.all(inFlight);
await worker.kill();
await client.close();
await server.stop();

const measures = Object.entries({ rss: 'resident size', heap: 'heap, after a collection' }).map(([key, title]) => ({
  title,
  ...flatnessOf(samples.map((sample) => sample[key])),
}));
const rows = measures.map(({ title, first, middle, last, growth, flat }) => [
  title,
  ...[first, middle, last].map(formatSize),
  `${formatCount(growth * 100, 1)}%`,
  flat ? 'flat' : '**grows**',
]);
console.log(`${markdownTable(['Memory', 'First third', 'Second', 'Last', 'Growth', 'Verdict'], rows)}

${formatCount(ended - warmUp.value)} runs in ${minutes} minutes, after a warm-up of ${warmUp.value} in ${formatTime(warmUp.ms)}.
${machine}`);
process.exitCode = measures.every(({ flat }) => flat) ? 0 : 1;

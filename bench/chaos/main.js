// npm run chaos -- [--seed N] [--runs N] [--faults N] [--minutes N] [--plant PROMISE]. It exits with 1 on any breach.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readOptions } from '../command-line.js';
import { describeMachine, formatTime, markdownTable, timed } from '../figures.js';
import { chaos } from './chaos.js';
import { figuresOf } from './figures.js';
import { check, PROMISES } from './ledger/check.js';

const SHOWN = 10;

const options = readOptions({
  seed: [1, 0],
  runs: [1000, 1],
  faults: [60, 0],
  minutes: [60, 1],
  plant: Object.keys(PROMISES),
});
if (options.faults > options.runs) {
  console.error('Each fault needs a run to hit. Lower --faults, or raise --runs.');
  process.exit(2);
}

const machine = describeMachine();
const onWave = ({ kind = 'no fault', started, inFlight, failed }) =>
  console.error(`${started} runs started, ${inFlight} in flight, ${failed} failed: ${kind}`);
const { ms, value } = await timed(() => chaos({ ...options, onWave }));
const { log, ...ledger } = value;
const breaches = check(ledger);

const verdicts = Object.entries(PROMISES).map(([name, { title }]) => {
  for (const breach of breaches[name].slice(0, SHOWN)) console.error(`${name}: ${breach}`);
  return [title, breaches[name].length === 0 ? 'kept' : `**broken**, ${breaches[name].length} time(s)`];
});
console.log(`${markdownTable(['What', 'Count'], figuresOf(ledger))}

${markdownTable(['Promise', 'Verdict'], verdicts)}

Seed ${options.seed}, ${formatTime(ms)} with the audit. ${machine}`);

if (ledger.stopped || Object.values(breaches).some((list) => list.length > 0)) {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-chaos-'));
  writeFileSync(join(folder, 'ledger.json'), JSON.stringify({ ...ledger, breaches }));
  writeFileSync(join(folder, 'workers.log'), log);
  console.error([ledger.stopped, `The ledger and the workers' log are in ${folder}.`].join(' ').trim());
  process.exitCode = 1;
}

// npm run sizes -- [CASE…] [--scale N]. It exits with 1 if a case fails or misses its bound.
import { readCommandLine } from '../command-line.js';
import { describeMachine, formatTime, markdownTable } from '../figures.js';
import { appendGrowth, appends } from './cases/appends.js';
import { stepGrowth } from './cases/durable-steps.js';
import { branches, heavy, wide } from './cases/fan-outs.js';
import { hugeValue } from './cases/huge-value.js';
import { longLoop } from './cases/long-loop.js';
import { longThread } from './cases/long-thread.js';
import { waitingRuns } from './cases/waiting-runs.js';

const CASES = [
  ['loop', 'a loop of 20,000 steps', longLoop],
  ['append', '2,000 appends of 2 KB', (scaled) => appends('builtInAppend', scaled)],
  ['reduce', 'the same by a custom reducer', (scaled) => appends('customAppend', scaled)],
  [
    'append-growth',
    'ten times the appends, at most 12 times the cost',
    (scaled) => appendGrowth('builtInAppend', scaled),
  ],
  ['reduce-growth', 'the same by a custom reducer', (scaled) => appendGrowth('customAppend', scaled)],
  ['step-growth', 'the same for `ctx.step` in one node', stepGrowth],
  ['sends', 'a fan-out of 10,000 sends', wide],
  ['branches', '200 branches on a 1 MB state', branches],
  ['heavy', '300 sends that each take and return 200 KB', heavy],
  ['huge', "50 MB as input, as nodes' results and as the run's", hugeValue],
  ['thread', 'a thread of 1,000 turns, in at most 12 times the bytes of 100', longThread],
  ['waiting', '5,000 runs waiting, in under 500 MB a worker', waitingRuns],
].map(([name, title, run]) => ({ name, title, run }));

const { chosen, number: scale = 1 } = readCommandLine(CASES, {
  option: 'scale',
  accepts: (share) => share >= 0.05 && share <= 1,
  expected: 'from 0.05 to 1',
});
const machine = describeMachine();
const lines = [];
for (const { name, title, run } of chosen) {
  const label = `\`${name}\`: ${title}${scale === 1 ? '' : `, scaled by ${scale}`}`;
  try {
    const { ms, notes, missed } = await run((size) => Math.round(size * scale));
    lines.push([label, formatTime(ms), notes.join('; '), missed ? '**missed**' : 'passed']);
  } catch (error) {
    console.error(String(error.stack).slice(0, 4000));
    lines.push([label, '', '', '**failed**']);
  }
  console.error(lines.at(-1).join(' | '));
}
console.log(`${markdownTable(['Case', 'Time', 'Figures', 'Verdict'], lines)}\n\n${machine}`);
process.exitCode = lines.every((cells) => cells.at(-1) === 'passed') ? 0 : 1;

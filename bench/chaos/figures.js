import { formatCount } from '../figures.js';
import { effectsOf } from './ledger/check.js';

/** What a storm did, as the rows of a table. */
export function figuresOf({ jobs, faults, receipts, executions, returns, histories }) {
  const repeats = executions.length - effectsOf(executions).length;
  const fewest = Math.min(...faults.map(({ inFlight }) => inFlight));
  const continued = histories.filter(({ ending }) => ending === 'continued').length;
  return [
    ['Runs', tally(jobs, ({ kind }) => kind)],
    ['Faults', tally(faults, ({ kind }) => kind) + (faults.length > 0 ? `; ${fewest} or more runs in flight` : '')],
    ['Acknowledged', tally(receipts, ({ kind, how }) => (how ? `${kind} ${how}` : kind))],
    [
      'Executions of nodes and steps',
      `${formatCount(executions.length)}, of which ${formatCount(repeats)} were repeats`,
    ],
    ['Steps recorded', formatCount(new Set(returns.map(({ job, task }) => `${job} ${task}`)).size)],
    ['Highest attempt', `${executions.reduce((most, { attempt }) => Math.max(most, attempt), 0)}`],
    ['Histories', `${formatCount(histories.length)}, of which ${formatCount(continued)} continued as new`],
  ];
}

function tally(items, nameOf) {
  const names = items.map(nameOf).sort();
  const counts = [...new Set(names)].map((name) => `${names.filter((one) => one === name).length} ${name}`);
  return formatCount(items.length) + (counts.length > 0 ? `: ${counts.join(', ')}` : '');
}

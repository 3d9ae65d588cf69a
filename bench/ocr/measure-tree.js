// Times a command, and samples the memory of all its processes. It reads /proc, so it needs Linux.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 500;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** A process may end between being listed and being read. */
function orNothing(read) {
  try {
    return read();
  } catch {
    return [];
  }
}

function treeOf(pid) {
  const children = orNothing(() =>
    readdirSync(`/proc/${pid}/task`).flatMap((task) =>
      readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' '),
    ),
  );
  return [pid, ...children.filter(Boolean).flatMap(treeOf)];
}

/** Its proportional set size, which counts a shared page once in all, and its CPU time with that of its ended children. */
function usageOf(pid) {
  return orNothing(() => {
    const [, name, fields] = /\((.*)\) (.*)/.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    const ticks = fields.split(' ').slice(11, 15).map(Number);
    const kibibytes = Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]);
    return [{ name, megabytes: (kibibytes * 1024) / 1e6, seconds: sum(ticks) / 100 }];
  });
}

/** Gives its seconds, the processes at its peak of memory, and its CPU seconds up to the last sample. */
export async function measureTree(command, args) {
  const started = performance.now();
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  let cpuSeconds = 0;
  let peak = { megabytes: 0, processes: [] };
  const sampler = setInterval(() => {
    const processes = treeOf(child.pid).flatMap(usageOf);
    cpuSeconds = Math.max(cpuSeconds, sum(processes.map((one) => one.seconds)));
    const megabytes = sum(processes.map((one) => one.megabytes));
    if (megabytes > peak.megabytes) peak = { megabytes, processes };
  }, SAMPLE_MS);
  const [code] = await once(child, 'exit').finally(() => clearInterval(sampler));
  if (code !== 0) throw new Error(`${command} ended with code ${code}.`);
  return { seconds: (performance.now() - started) / 1000, cpuSeconds, peak };
}

import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Gives how long `work` took, and what it gave. */
export async function timed(work) {
  const began = performance.now();
  const value = await work();
  return { ms: performance.now() - began, value };
}

export function formatTime(ms) {
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;
}

/** A megabyte here is a million bytes. */
export function formatSize(bytes) {
  return `${formatCount(bytes / 1e6, bytes < 1e7 ? 2 : 0)} MB`;
}

export function formatCount(count, digits = 0) {
  return count.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function markdownTable(header, rows) {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Call it before the work begins, so that the load is that of other programs. */
export function describeMachine() {
  const cores = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}`;
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${cores}, ${memory}, ${process.platform}, Node ${process.versions.node}; load ${loadavg()[0].toFixed(1)} at the start.`;
}

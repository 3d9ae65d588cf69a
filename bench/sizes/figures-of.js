import { formatCount, formatSize } from '../figures.js';

/** What every case of one run reports. */
export async function figuresOf(rig, run, repeats) {
  const { executions, events, bytes } = await rig.history(run.id);
  return [
    `${formatCount(events)} events in ${executions} execution(s)`,
    `${formatSize(bytes)} of history`,
    `${formatSize(rig.blobBytes())} of blobs`,
    `${repeats} task(s) repeated`,
    `workers' peak ${formatSize(await rig.peakMemory())}`,
  ];
}

import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createWorker } from '../../dist/worker/index.js';
import { mixedGraphs } from '../chaos/graphs.js';
import { answerParent, settingsFromParent } from '../child.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const { leak, ...settings } = settingsFromParent();
const leaked = [];
const witness = () => leak && leaked.push(Array(leak / 8).fill(0.5));
const worker = await createWorker({ ...settings, graphs: mixedGraphs(witness) });
// The heap is this thread's. The resident size also has the workflow thread and Temporal's native core.
answerParent(() => {
  collectGarbage();
  const { rss, heapUsed, external } = process.memoryUsage();
  return { rss, heap: heapUsed + external };
});
await worker.run();

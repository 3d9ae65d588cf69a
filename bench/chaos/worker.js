import { createInterface } from 'node:readline';
import { createWorkerWithLimits } from '../../dist/worker/create-worker.js';
import { settingsFromParent } from '../child.js';
import { mixedGraphs } from './graphs.js';
import { logExecution, logReturn, logStep } from './ledger/executions.js';
import { PLANTS } from './plants.js';

const { executions, returns, limits, plant, ...settings } = settingsFromParent();
const witness = (task, ctx, key) => logExecution(executions, task, ctx, key);
const graphs = mixedGraphs(PLANTS[plant]?.witness?.(witness) ?? witness, {
  began: (name, ctx, key) => logStep(executions, name, ctx, key),
  returned: (name, ctx, value) => logReturn(returns, name, ctx, value),
  lend: PLANTS[plant]?.lend,
});
const middleware = PLANTS[plant]?.middleware;
const worker = await createWorkerWithLimits({ ...settings, graphs, middleware }, limits);

// It stops itself, between two turns of its event loop. A SIGSTOP from outside could fall between the start of a node
// and the line that logs it, and the ledger would take a node that was running for one that began after the thaw.
createInterface({ input: process.stdin }).on('line', () => process.kill(process.pid, 'SIGSTOP'));
console.log(process.pid);
await worker.run();

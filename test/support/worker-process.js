// A worker that a test can kill. It runs the built package.
import { createWorkerWithLimits } from '../../dist/worker/create-worker.js';

const [fixture, settings] = process.argv.slice(2);
const { limits = {}, ...options } = JSON.parse(settings);
const graphs = Object.values(await import(`../fixtures/${fixture}`));
const worker = await createWorkerWithLimits({ ...options, graphs }, limits);
console.log('ready');
await worker.run();

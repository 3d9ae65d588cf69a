// A worker and nothing else. Each kind loads only its own modules, since loading them is most of a launch.
import { answerParent, settingsFromParent } from '../child.js';

const { kind, settings } = settingsFromParent();

async function create() {
  if (kind === 'temporal') return (await import('./temporal-worker.js')).createTemporalWorker(settings);
  const [{ createWorker }, { loop }] = await Promise.all([import('../../dist/worker/index.js'), import('./graphs.js')]);
  return createWorker({ ...settings, graphs: [loop] });
}

const worker = await create();
answerParent();
await worker.run();

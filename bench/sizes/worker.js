import { createWorker } from '../../dist/worker/index.js';
import { answerParent, settingsFromParent } from '../child.js';
import { logEffectsTo } from './effects.js';
import {
  branches,
  builtInAppend,
  chat,
  customAppend,
  heavy,
  huge,
  longLoop,
  stepper,
  waiting,
  wide,
} from './graphs.js';

const { effects, ...settings } = settingsFromParent();
logEffectsTo(effects);
const graphs = [longLoop, builtInAppend, customAppend, stepper, wide, branches, heavy, huge, waiting, chat];
const worker = await createWorker({ ...settings, graphs });
// The one request is for the most memory that the process has held, in bytes.
answerParent(() => process.resourceUsage().maxRSS * 1024);
await worker.run();

import { variable } from '../../../kits/agents/models/variables.ts';
import { missingPeer } from '../../../platform/packages/peers.ts';
import { ok, skipped, type Verdict } from './finding.ts';

/** Builds the model as a worker does before a call, and sends nothing. */
export async function checkModel(): Promise<Verdict> {
  const name = variable('PERDURE_MODEL');
  if (!name) return skipped('PERDURE_MODEL is not set. Only a graph that uses modelFromEnv() needs it.');
  const { model } = (await import('../../../kits/agents/models/model-from-env.ts')).modelFromEnv();
  await (model as () => Promise<unknown>)();
  await import('ai').catch(missingPeer('ai'));
  return ok(`${name} has its settings and packages. It was not called, so its name and key are untried.`);
}

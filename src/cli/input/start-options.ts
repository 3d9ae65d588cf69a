import type { RunSettings, StartOptions } from '../../client/start.ts';
import { readJson } from './read-json.ts';

export interface StartFlags extends RunSettings {
  id?: string;
  input?: string;
  context?: string;
}

export function settingsOf({ maxSteps, priority, interruptBefore, interruptAfter }: RunSettings): RunSettings {
  return { maxSteps, priority, interruptBefore, interruptAfter };
}

export async function readStart(flags: StartFlags): Promise<{ input: object; options: StartOptions }> {
  const input = (await readJson('--input', flags.input)) ?? {};
  return {
    input,
    options: { ...settingsOf(flags), id: flags.id, context: await readJson('--context', flags.context) },
  };
}

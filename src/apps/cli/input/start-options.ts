import type { RunSettings, StartOptions } from '../../../client/internal.ts';
import { readJson, readValue } from './read-json.ts';

export interface StartFlags extends RunSettings {
  id?: string;
  input?: string;
  context?: string;
}

export function settingsOf({ maxSteps, priority, interruptBefore, interruptAfter }: RunSettings): RunSettings {
  return { maxSteps, priority, interruptBefore, interruptAfter };
}

export async function readStart(flags: StartFlags): Promise<{ input: unknown; options: StartOptions }> {
  const input = flags.input === undefined ? {} : await readValue('--input', flags.input);
  return {
    input,
    options: { ...settingsOf(flags), id: flags.id, context: await readJson('--context', flags.context) },
  };
}

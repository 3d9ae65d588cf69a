import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll } from '../../../base/errors/suggest.ts';
import type { Run } from '../../../client/internal.ts';
import { LABEL, SIGNAL_NAME } from '../../../graph/context/durable.ts';
import { readValue } from '../input/read-json.ts';
import type { CommonFlags } from '../options.ts';
import { note, show } from '../output/streams.ts';
import { signalsOf } from '../output/waits.ts';
import { withClient } from '../with-client.ts';
import { noteMissingWorkers } from '../workers.ts';

/** With `--key` there is no run, so the arguments each come one place sooner. */
type Given = CommonFlags & Partial<Record<'run' | 'name' | 'data' | 'key' | 'tenant' | 'id' | 'file', string>>;

const FORMS = 'perdure signal RUN NAME [DATA], or perdure signal --key KEY NAME [DATA]';

export default async function sendSignal(given: Given): Promise<void> {
  const { key, tenant: tenantId, id, file } = given;
  const { runId, name, typed } = readArguments(given);
  const data = typed === undefined ? undefined : await readValue('DATA', typed);
  // Loaded only here, since the loader is slow to start.
  const signal = file === undefined ? name : await (await import('../graphs/load-graphs.ts')).loadSignal(file, name);
  const check = file === undefined ? ' Its data is checked when a wait takes it.' : '';

  return withClient(given, async (client, session) => {
    if (key !== undefined) {
      await client.signal(signal, data, { key, tenantId, id });
      const whose = tenantId === undefined ? 'with no tenant' : `of tenant ${tenantId}`;
      show(given, { key, tenantId, signal: name, signalId: id }, `Sent ${name} to key ${key}, ${whose}.${check}`);
      return;
    }
    const run = client.run(runId);
    const awaited = await awaitedBy(run);
    await run.signal(signal, data, { id });
    show(given, { id: runId, signal: name, signalId: id }, `Sent ${name} to run ${runId}.${check}`);
    if (awaited.length > 0 && !awaited.includes(name))
      note(`warning: The run waits for ${quoteAll(awaited)}. It keeps "${name}" until a wait takes that.`);
    await noteMissingWorkers(session, given, runId);
  });
}

function readArguments(given: Given): { runId: string; name: string; typed?: string } {
  const words = [given.run, given.name, given.data];
  const [runId = '', name, typed, extra] = given.key === undefined ? words : [undefined, ...words];
  if (name === undefined) throw usage(`The signal's name is missing. Write: ${FORMS}`);
  if (extra !== undefined) throw usage(`Give a run or --key, and not both: ${FORMS}`);
  if (given.tenant !== undefined && given.key === undefined)
    throw usage('--tenant goes with --key. A run is known by its id alone.');
  if (!SIGNAL_NAME[0](name))
    throw usage(`"${name}" cannot be a signal's name, which is ${SIGNAL_NAME[1]}. Write: ${FORMS}`);
  for (const flag of ['key', 'id'] as const) {
    if (given[flag] !== undefined && !LABEL[0](given[flag]))
      throw usage(`--${flag} must be ${LABEL[1]}, and not empty.`);
  }
  return { runId, name, typed };
}

async function awaitedBy(run: Run): Promise<string[]> {
  return [...new Set((await run.report()).waits.flatMap(signalsOf))];
}

function usage(message: string): PerdureError {
  return new PerdureError('USAGE', message);
}

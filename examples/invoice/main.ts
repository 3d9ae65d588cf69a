// Reads an invoice durably: npm start [-- FILE] [--id RUN]
import { resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { PerdureError } from 'perdure';
import { connect, type Question, type Run } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { invoice } from './graph.ts';

const TASK_QUEUE = 'perdure-invoice';
process.env.PERDURE_LOG_LEVEL ??= 'error';

try {
  await main();
} catch (error) {
  const expected =
    error instanceof PerdureError || String((error as { code?: string }).code).startsWith('ERR_PARSE_ARGS');
  console.error(expected ? `Error: ${(error as Error).message}` : error);
  process.exitCode = 1;
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { id: { type: 'string' } } });
  if (positionals.length > 1) throw new PerdureError('INVALID_INPUT', 'Give one file at a time: npm start -- FILE');
  const [given = fileURLToPath(new URL('sample.pdf', import.meta.url))] = positionals;
  // npm runs its scripts in the package's folder, and remembers here where it was called from.
  const file = resolve(process.env.INIT_CWD ?? '.', given);

  const client = await connect({ taskQueue: TASK_QUEUE });
  const worker = await createWorker({ graphs: [invoice], taskQueue: TASK_QUEUE, drainTime: '1s' });
  const stopped = new AbortController();
  const working = worker.run().finally(() => stopped.abort());
  try {
    const resuming = values.id !== undefined && positionals.length === 0;
    const run = resuming ? client.run(values.id as string) : await client.start(invoice, { file }, values);
    if (run.url) console.error(`Run ${run.id}: ${run.url}`);
    if (await follow(run, stopped.signal)) {
      console.log(JSON.stringify(await run.result(), null, 2));
      if (run.url)
        console.error('The Web UI stops with this script. To look later: npx perdure dev examples/invoice/graph.ts');
    } else {
      console.error(`\nStopped. The run is kept. To go on with it: npm start -- --id ${run.id}`);
      process.exitCode = 130;
    }
  } finally {
    await Promise.all([worker.shutdown(), working]);
    await client.close();
  }
}

/** Shows progress and asks for the approval. Gives false if it was interrupted before the run's end. */
async function follow(run: Run, signal: AbortSignal): Promise<boolean> {
  for await (const event of run.events({ signal })) {
    if (event.type === 'end') return true;
    if (event.type === 'node-finished')
      console.error(`  ✓ ${event.node}${event.send === undefined ? '' : ` page ${event.send + 1}`}`);
    if (event.type === 'node-retried') console.error(`  ↻ ${event.node}, attempt ${event.attempt}`);
    if (
      event.type === 'question' &&
      (await run.questions()).length > 0 &&
      !(await approve(run, event.question, signal))
    )
      break;
  }
  return false;
}

async function approve(run: Run, { id, prompt, data }: Question, signal: AbortSignal): Promise<boolean> {
  for (const doubt of (data as { doubts: string[] }).doubts) console.error(`  ! ${doubt}`);
  if (!process.stdin.isTTY) {
    console.error(`${prompt}\nThere is no terminal to ask at, so this example sends the approval signal itself.`);
    await run.answer(id, true, { comment: 'Approved by the example, with nobody asked.', wait: 0 });
    return true;
  }

  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const over = new AbortController();
  let answeredElsewhere = false;
  terminal.on('SIGINT', () => over.abort()).on('close', () => over.abort());
  signal.addEventListener('abort', () => over.abort());
  run.outcome().then(() => {
    answeredElsewhere = true;
    over.abort();
  });
  try {
    let reply = '';
    while (!/^(y|yes|n|no)$/i.test(reply)) reply = (await terminal.question(`${prompt} [y/n] `, over)).trim();
    await run.answer(id, /^y/i.test(reply));
    return true;
  } catch (error) {
    if (!over.signal.aborted) throw error;
    return answeredElsewhere;
  } finally {
    terminal.close();
  }
}

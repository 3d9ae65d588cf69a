// Reads an invoice durably: npm start [-- FILE] [--id RUN]
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { PerdureError } from 'perdure';
import { connect, type Question, type Run } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { invoice } from './graph.ts';

type InvoiceRun = Run<NonNullable<typeof invoice.types>>;
const taskQueue = 'perdure-invoice';
process.env.PERDURE_LOG_LEVEL ??= 'error';

await main().catch((error) => {
  const expected = error instanceof PerdureError || String(error.code).startsWith('ERR_PARSE_ARGS');
  console.error(expected ? `Error: ${error.message}` : error);
  process.exitCode = 1;
});

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { id: { type: 'string' } } });
  if (positionals.length > 1) throw new PerdureError('USAGE', 'Give one file. For many: npx perdure extract FILES');
  const [given = fileURLToPath(new URL('sample.pdf', import.meta.url))] = positionals;
  // npm runs its scripts in the package's folder, and remembers here where it was called from.
  const file = resolve(process.env.INIT_CWD ?? '.', given);

  const client = await connect({ taskQueue });
  const worker = await createWorker({ graphs: [invoice], taskQueue, drainTime: '1s' });
  const stop = new AbortController();
  const working = worker.run().finally(() => stop.abort());
  try {
    const run = values.id ? client.run<typeof invoice>(values.id) : await client.start(invoice, { file });
    if (run.url) console.error(`Run ${run.id}: ${run.url}`);
    for await (const event of run.events({ signal: stop.signal })) {
      if (event.type === 'node-finished')
        console.error(`  ✓ ${event.node}${event.send === undefined ? '' : ` ${event.send + 1}`}`);
      if (event.type === 'question' && !(await approve(run, event.question, stop.signal))) break;
      if (event.type !== 'end') continue;
      const { status, method, value, doubts } = await run.result();
      return console.log(JSON.stringify({ status, method, value, doubts }, null, 2));
    }
    console.error(`\nStopped. The run is kept. To go on with it: npm start -- --id ${run.id}`);
    process.exitCode = 130;
  } finally {
    await Promise.all([worker.shutdown(), working]);
    await client.close();
  }
}

/** Gives false if the person left without answering. */
async function approve(run: InvoiceRun, { id, node, data }: Question, stopped: AbortSignal): Promise<boolean> {
  if ((await run.questions()).length === 0) return true;
  const { doubts = [] } = await run.state();
  for (const { field, value, page, line } of data as Record<string, unknown>[])
    console.error(`  ${field}: ${value}${page ? `  (page ${page}, line ${line})` : ''}`);
  for (const { field = 'document', message } of doubts) console.error(`  ! ${field}: ${message}`);

  let approved: boolean | undefined = doubts.length === 0;
  if (node === 'correct')
    console.error('It is incomplete, so it is rejected. "npx perdure extract FILE" can correct it.');
  else if (!process.stdin.isTTY)
    console.error(`With no terminal to ask at, this example ${approved ? 'approves' : 'rejects'} it.`);
  else approved = await askYesOrNo(AbortSignal.any([stopped, endOf(run)]));
  if (approved !== undefined) await run.answer(id, approved);
  return (await run.questions()).length === 0;
}

/** The question can be answered in the Web UI too, which ends the run. */
function endOf(run: InvoiceRun): AbortSignal {
  const ended = new AbortController();
  void run.outcome().then(() => ended.abort());
  return ended.signal;
}

async function askYesOrNo(signal: AbortSignal): Promise<boolean | undefined> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr, prompt: 'Approve? [y/n] ', signal });
  terminal.prompt();
  for await (const line of terminal) {
    if (/^(y|yes|n|no)$/i.test(line.trim())) {
      terminal.close();
      return /y/i.test(line);
    }
    terminal.prompt();
  }
  return undefined;
}

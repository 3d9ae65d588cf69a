import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { freshId, type Run, threadWorkflowId } from '../../../client/internal.ts';
import { definitionOf } from '../../../graph/graph.ts';
import { installRuntime } from '../../../worker/runtime.ts';
import { ChatProgress } from '../chat/chat-progress.ts';
import { PipedLines } from '../chat/piped-lines.ts';
import { showTurn } from '../chat/turn.ts';
import { createCommandWorker } from '../command-worker.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { describeLogLine } from '../follow/log-lines.ts';
import { hasTerminal, promptLine } from '../follow/prompt.ts';
import { chooseGraph, loadGraphs } from '../graphs/load-graphs.ts';
import { readJson } from '../input/read-json.ts';
import { type CommonFlags, SHORT_DRAIN } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { note } from '../output/streams.ts';
import { takeSignals } from '../signals.ts';
import { connectionOf, withClient } from '../with-client.ts';
import { placementOf } from '../workers.ts';

type Given = CommonFlags & { file: string; graph?: string; thread?: string; tenant?: string; context?: string };

export default async function chat(given: Given): Promise<ExitCode> {
  const stopRequest = takeSignals();
  if (given.context === '-') throw new PerdureError('USAGE', 'Standard input holds the messages. Use --context @file.');
  const context = await readJson('--context', given.context);
  const graphs = await loadGraphs([given.file]);
  const graph = chooseGraph(graphs, given.file, given.graph);
  if (!('messages' in definitionOf(graph).channels)) {
    const why = 'Chat with an agent, or with a graph whose state has messages: messages().';
    throw new PerdureError('USAGE', `Graph "${graph.name}" has no "messages". ${why}`);
  }
  const id = given.thread ?? freshId('chat');
  const workflowId = threadWorkflowId({ graph: graph.name, id, tenantId: given.tenant });
  const progress = new ChatProgress((text) => process.stderr.write(text));
  installRuntime((line) => {
    const text = describeLogLine(line, workflowId);
    if (text) progress.line(text);
  });

  return withClient(given, async (client, session) => {
    const existing = await placementOf(session, workflowId);
    const taskQueue = existing?.open ? existing.taskQueue : session.taskQueue;
    const worker = await createCommandWorker({ ...connectionOf(given), taskQueue, graphs, drainTime: SHORT_DRAIN });
    const stop = new AbortController();
    const { signal } = stop;
    const stopped = Promise.race([stopRequest(), worker.run().then(() => EXIT.terminated)]).finally(() => stop.abort());
    const piped = hasTerminal() ? undefined : new PipedLines();

    async function* turns(): AsyncGenerator<Run> {
      const thread = client.thread(graph.name, id, { tenantId: given.tenant });
      yield* await thread.openTurns();
      while (!signal.aborted) {
        const content = await Promise.race([piped?.take() ?? promptLine('> ', signal), stopped]);
        if (typeof content !== 'string') return;
        if (content.trim() === '') continue;
        yield thread.send({ messages: [{ role: 'user', content }] }, { context, taskQueue });
      }
    }

    note(`${existing ? 'Picking up' : 'New'} thread ${id} with ${graph.name}.${piped ? '' : ' Ctrl-D ends the chat.'}`);
    try {
      let code: ExitCode = EXIT.ok;
      for await (const run of turns()) {
        const ended = await showTurn(session, given, run, { progress, signal, piped });
        if (ended === undefined) break;
        // At a terminal the person has seen the error, and gone on.
        if (piped && code === EXIT.ok) code = ended;
      }
      return signal.aborted ? await stopped : code;
    } finally {
      const flags = { graph: given.graph, thread: id, tenant: given.tenant, context: given.context };
      note(`To go on with this conversation:\n  ${commandLine(given, 'chat', [given.file], flags)}`);
      await worker.shutdown();
    }
  });
}

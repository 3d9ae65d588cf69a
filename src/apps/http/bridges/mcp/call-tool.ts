import type { CallToolResult, Tool } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { parse } from '../../../../base/parse.ts';
import type { Run } from '../../../../client/internal.ts';
import { checkInput, checkSettings } from '../../check-start.ts';
import { asConflict, requireSameStart } from '../../idempotency.ts';
import { jsonSchemaOf } from '../../json-schema.ts';
import { toProblem } from '../../problem.ts';
import { cancelRun } from '../../routes/run-controls.ts';
import type { Scope } from '../../scope.ts';
import { followRun, standingOf, standingSchema } from './follow-run.ts';
import { CANCEL_RUN, GET_RUN, type GraphTool } from './graph-tools.ts';

const getRunSchema = z.strictObject({ runId: z.string().min(1).max(1000) });

/** None of them answers, signals, edits or resumes, so a model cannot get a run past a person. */
export function listTools(tools: ReadonlyMap<string, GraphTool>): Tool[] {
  const outputSchema = jsonSchemaOf(standingSchema, 'output');
  const starters = [...tools].map(([name, { graph, inputSchema }]) => ({
    name,
    description: graph.description ?? `Runs the graph "${graph.name}".`,
    inputSchema,
    outputSchema,
  }));
  const getRun = {
    name: GET_RUN,
    description: 'Waits a while for a run that another of these tools started, and gives its status and its result.',
    inputSchema: jsonSchemaOf(getRunSchema, 'input'),
    outputSchema,
    annotations: { readOnlyHint: true },
  };
  const cancel = {
    ...getRun,
    name: CANCEL_RUN,
    description: 'Stops a run that another of these tools started.',
    annotations: { destructiveHint: true, idempotentHint: true },
  };
  return [...starters, getRun, cancel] as Tool[];
}

interface Call {
  /** A graph's, or the name of one that takes a run. */
  tool: GraphTool | string;
  /** For the run that it starts. */
  id: string | undefined;
  args: Record<string, unknown>;
  /** In milliseconds. */
  wait: number;
  notify(news: string): Promise<void>;
}

/** What goes wrong is the result, which a model can read and act on. */
export async function callTool(scope: Scope, { tool, id, args, wait, notify }: Call): Promise<CallToolResult> {
  const { service, request, account } = scope;
  const over = new AbortController();
  const end = (): void => over.abort();
  const timer = setTimeout(end, wait);
  const endsAt = Date.now() + wait;
  let run: Run | undefined;
  try {
    service.streams.hold(account, over.signal);
    for (const signal of [request.signal, service.stopping])
      signal?.addEventListener('abort', end, { signal: over.signal });
    const found = typeof tool === 'string' ? await find(scope, tool, args) : await start(scope, tool, args, id);
    run = found.run;
    // A call that asks after a suspended run does wait, or a model would ask again and again.
    const until = typeof tool === 'string' ? undefined : endsAt;
    await followRun(run, over.signal, notify, { pastWaits: tool === CANCEL_RUN, until });
    const standing = await standingOf(run, service.graphs.get(found.graph));
    return tool === CANCEL_RUN ? { ...standing, isError: false } : standing;
  } catch (error) {
    const { code, detail } = toProblem(error);
    const after = run ? ` Call ${GET_RUN} for run ${run.id}.` : '';
    return { content: [{ type: 'text', text: `${code}: ${detail}${after}` }], isError: true };
  } finally {
    clearTimeout(timer);
    end();
  }
}

async function start(
  scope: Scope,
  tool: GraphTool,
  args: Call['args'],
  id: Call['id'],
): Promise<{ run: Run; graph: string }> {
  const { graph } = tool;
  const input = await checkInput(graph, await tool.toInput(args));
  const options = { ...(await checkSettings(scope, graph, {})), id };
  const run = await scope.service.client.start(graph.name, input, options).catch(asConflict);
  if (id) await requireSameStart(scope, id, input, options);
  return { run, graph: graph.name };
}

async function find(scope: Scope, tool: string, args: Call['args']): Promise<{ run: Run; graph: string }> {
  const { runId } = await parse(getRunSchema, args, { code: 'INVALID_INPUT', subject: 'The call' });
  const found = await scope.findRun(runId);
  if (tool === CANCEL_RUN && found.open) await cancelRun(scope, found);
  return found;
}

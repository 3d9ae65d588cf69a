// This runs in a user's own workflow bundle, so it loads nothing of the interpreter, and changes nothing global.
import { ApplicationFailure, type ChildWorkflowOptions, scheduleActivity, uuid4 } from '@temporalio/workflow';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import { formatBytes } from '../../base/values/size.ts';
import { hasReferences, type Wire } from '../../base/values/wire.ts';
import { toFailure } from '../../core/protocol/failure.ts';
import { priorityFor, startMemo } from '../../core/protocol/labels.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import type { ReadRequest, TextPage } from '../../core/protocol/messages.ts';
import { DEFAULT_TASK_QUEUE, READ } from '../../core/protocol/names.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Graph, GraphName, TypesOf } from '../../graph/graph.ts';
import { encodeUpdate } from '../../graph/state/update.ts';
import { Children } from '../children/children.ts';

export interface ExecuteGraphOptions<Context = unknown>
  extends Pick<ChildWorkflowOptions, 'cancellationType' | 'parentClosePolicy'> {
  /** The run's id. A random one unless set. */
  id?: string;
  /** Where Perdure's workers are, `perdure` unless set. */
  taskQueue?: string;
  context?: RunContext & Partial<Context> & Record<string, unknown>;
  maxSteps?: number;
  priority?: number;
}

/** All of it goes into the caller's history, which may hold 50 MiB. */
const MOST_RESULT = 16 * 1024 * 1024;

/**
 * Runs a graph as a child of a Temporal workflow of your own, and gives its result. Import the graph as a type only.
 *
 * @throws Temporal's `ChildWorkflowFailure`, whose cause has the error's code as its `type`.
 * @example
 * const { approved } = await executeGraph<typeof review>('review', { files }, { id: `review-${orderId}` });
 */
export async function executeGraph<G extends Graph = Graph>(
  name: NoInfer<GraphName<G>>,
  input: NoInfer<TypesOf<G>>['input'],
  options: ExecuteGraphOptions<NoInfer<TypesOf<G>>['context']> = {},
): Promise<TypesOf<G>['output']> {
  const { id = `${name}-${uuid4()}`, taskQueue = DEFAULT_TASK_QUEUE, context, maxSteps, priority, ...own } = options;
  const [given, launch] = encoded(input, { context, maxSteps, priority });
  const labels = { memo: startMemo(launch.context), priority: priorityFor(priority, launch.context) };
  const child = { ...own, ...labels, workflowId: id, taskQueue, args: [given, launch] };
  // A run may continue as new, and the SDK alone would then not cancel it.
  const result = (await new Children(() => true).execute(id, name, child)) as Wire;
  return decode(hasReferences(result) ? await readWhole(result, id, taskQueue) : result);
}

/** Any error but Temporal's own would stall the caller's workflow, and not fail it. */
function encoded(input: unknown, settings: object): [Wire, Launch] {
  try {
    return [encodeUpdate(input ?? {}, 'INVALID_INPUT'), encode(settings, 'INVALID_INPUT') as Launch];
  } catch (error) {
    throw error instanceof PerdureError ? toFailure(error) : error;
  }
}

/** A large result is in the blob store, which only Perdure's workers can reach. */
async function readWhole(value: Wire, id: string, taskQueue: string): Promise<Wire> {
  let text = '';
  for (let total = 1; text.length < total; ) {
    const request: ReadRequest = { value, offset: text.length };
    const page = await scheduleActivity<TextPage>(READ, [request], { taskQueue, startToCloseTimeout: '5m' });
    if (page.total > MOST_RESULT) {
      const message = `The result of run "${id}" is ${formatBytes(page.total)}, too much for a workflow's history. Read it in an activity, with client.run(id).result(), or give the graph a smaller "output".`;
      throw ApplicationFailure.nonRetryable(message, 'PAYLOAD_TOO_LARGE');
    }
    text += page.text;
    total = page.total;
  }
  return JSON.parse(text);
}

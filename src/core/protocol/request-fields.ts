import type { Progress } from '../machine/progress.ts';
import type { Task } from '../machine/task.ts';
import { errorsFor } from '../steps/outcome.ts';
import type { Request } from './request.ts';

/** What every request says of its run. */
export function runFields({ context, data, within, usage, uid }: Progress): Omit<Request, 'action' | 'step'> {
  return { context, data, within, usage, uid };
}

/** What a request says of its task, and of how the run's plan routes from there. */
export function taskFields({ plan, routes }: Progress, { node, send, input }: Task): Omit<Partial<Request>, 'action'> {
  const { routers, commands } = plan.nodes[node] ?? {};
  return { send, input, routers, commands, errors: send === undefined ? errorsFor(node, routes) : undefined };
}

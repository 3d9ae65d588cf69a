import type { WorkflowClientInterceptor } from '@temporalio/client';

/**
 * Has `check` look at a workflow before anything is sent to it. A message under a key that the workers lack would stall
 * the run until they had that key, and one from a client with no key would lie in its history unencrypted.
 */
export function checkingFirst(check: (workflowId: string) => Promise<void>): WorkflowClientInterceptor {
  const toExisting = <Input extends { workflowExecution: { workflowId: string } }, Output>(
    input: Input,
    next: (input: Input) => Promise<Output>,
  ): Promise<Output> => check(input.workflowExecution.workflowId).then(() => next(input));
  return {
    signal: toExisting,
    startUpdate: toExisting,
    cancel: toExisting,
    terminate: toExisting,
    signalWithStart: (input, next) => check(input.options.workflowId).then(() => next(input)),
    startUpdateWithStart: (input, next) => check(input.workflowStartOptions.workflowId).then(() => next(input)),
  };
}

import {
  CancellationScope,
  type ChildWorkflowHandle,
  type ChildWorkflowOptions,
  executeChild,
  getExternalWorkflowHandle,
  startChild,
  type Workflow,
} from '@temporalio/workflow';

type Options = ChildWorkflowOptions & { workflowId: string; args: unknown[] };

/**
 * Starts, signals and cancels a workflow's children: a run's subgraphs, and a thread's turns. A child is cancelled with
 * the scope that it was started in. Each is addressed by its workflow id, which outlasts its continuing as new.
 */
export class Children {
  /** By the key that each was started with: the workflow ids of those that have not closed. */
  readonly running: Map<string, string> = new Map();
  readonly #isCurrent: () => boolean;

  /** @param isCurrent See `released.ts`. */
  constructor(isCurrent: () => boolean) {
    this.#isCurrent = isCurrent;
  }

  /** Runs a child to its end. */
  execute(key: string, type: string, options: Options): Promise<unknown> {
    const result = executeChild(type, options);
    this.#track(key, options, result);
    return result;
  }

  /** Settles once the child has started. */
  start(key: string, type: string, options: Options): Promise<ChildWorkflowHandle<Workflow>> {
    const started = startChild(type, options);
    const closed = started.then((child) => child.result());
    this.#track(key, options, closed);
    return started;
  }

  /** The signal fails only when the child has closed, which its parent hears of anyway. */
  signal(key: string, name: string, message: unknown): Promise<void> {
    const child = getExternalWorkflowHandle(this.running.get(key) ?? '');
    return CancellationScope.nonCancellable(() => child.signal(name, message)).catch(ignore);
  }

  #track(key: string, { workflowId, cancellationType }: Options, closed: Promise<unknown>): void {
    let open = true;
    const forget = (): void => {
      open = false;
      this.running.delete(key);
    };
    this.running.set(key, workflowId);
    closed.then(forget, forget);
    // The SDK cancels a child's first execution only, which is all that the first release did.
    CancellationScope.current().cancelRequested.catch(() => {
      if (!open || cancellationType === 'ABANDON' || !this.#isCurrent()) return;
      CancellationScope.nonCancellable(() => getExternalWorkflowHandle(workflowId).cancel()).catch(ignore);
    });
  }
}

function ignore(): void {}

// Most of what a worker costs to start is the thread that runs its workflows, and a test starts a worker or two. So in
// the engine tier, a worker that has stopped leaves its thread to the next one with the same bundle. The thread holds
// no run by then, and no two workers have one at once. The system tier's workers start their own, as users' do.
import { Worker } from '@temporalio/worker';

interface Sandbox {
  createWorkflow(options: unknown): Promise<unknown>;
  destroy(): Promise<void>;
}

// The SDK's method is protected. If it goes, this line throws.
const sdk = Worker as unknown as {
  createWorkflowCreator(bundle: { code: string }, ...rest: unknown[]): Promise<Sandbox>;
};
const create = sdk.createWorkflowCreator.bind(sdk);
const idleByBundle = new Map<string, Sandbox[]>();

sdk.createWorkflowCreator = async (bundle, ...rest) => {
  const idle = idleByBundle.get(bundle.code) ?? [];
  idleByBundle.set(bundle.code, idle);
  const sandbox = idle.pop() ?? (await create(bundle, ...rest));
  return {
    createWorkflow: (options) => sandbox.createWorkflow(options),
    destroy: async () => void idle.push(sandbox),
  };
};

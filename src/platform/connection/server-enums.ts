import proto from '@temporalio/proto';

// Short names for the values in Temporal's raw requests and responses.
const { enums } = proto.temporal.api;

export const RUNNING: number = enums.v1.WorkflowExecutionStatus.WORKFLOW_EXECUTION_STATUS_RUNNING;
export const COMPLETED: number = enums.v1.WorkflowExecutionStatus.WORKFLOW_EXECUTION_STATUS_COMPLETED;
export const CANCELED: number = enums.v1.WorkflowExecutionStatus.WORKFLOW_EXECUTION_STATUS_CANCELED;
export const TASK_SCHEDULED: number = enums.v1.PendingWorkflowTaskState.PENDING_WORKFLOW_TASK_STATE_SCHEDULED;
export const TASK_STARTED: number = enums.v1.PendingWorkflowTaskState.PENDING_WORKFLOW_TASK_STATE_STARTED;
export const ACTIVITY_SCHEDULED: number = enums.v1.PendingActivityState.PENDING_ACTIVITY_STATE_SCHEDULED;
export const HEARTBEAT_TIMEOUT: number = enums.v1.TimeoutType.TIMEOUT_TYPE_HEARTBEAT;
export const KEYWORD: number = enums.v1.IndexedValueType.INDEXED_VALUE_TYPE_KEYWORD;
export const CLOSE_EVENT_ONLY: number = enums.v1.HistoryEventFilterType.HISTORY_EVENT_FILTER_TYPE_CLOSE_EVENT;
export const TERMINATE_EXISTING: number =
  enums.v1.WorkflowIdConflictPolicy.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING;
export const QUEUE_TYPE = {
  workflow: enums.v1.TaskQueueType.TASK_QUEUE_TYPE_WORKFLOW,
  activity: enums.v1.TaskQueueType.TASK_QUEUE_TYPE_ACTIVITY,
} as const;

/** gRPC's status codes. Its standard fixes them, and Temporal's packages do not export them. */
export const GRPC = {
  cancelled: 1,
  invalid: 3,
  deadline: 4,
  notFound: 5,
  permissionDenied: 7,
  exhausted: 8,
  precondition: 9,
  unimplemented: 12,
  unavailable: 14,
  unauthenticated: 16,
} as const;

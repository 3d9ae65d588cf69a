/** The broad class of an error, for code that handles many alike. */
export type ErrorKind =
  | 'agent'
  | 'message'
  | 'tool'
  | 'configuration'
  | 'validation'
  | 'network'
  | 'timeout'
  | 'authentication'
  | 'rate-limit'
  | 'serialization'
  | 'unknown';

/** Each of Perdure's own codes, with its kind. `docs/errors.md` gives each one's cause and the way out. */
export const KINDS = {
  ANSWER_NEEDED: 'message',
  ANSWER_TIMEOUT: 'timeout',
  BLOB_DAMAGED: 'serialization',
  BLOB_MISSING: 'configuration',
  BLOB_STORE_FAILED: 'network',
  BUDGET_EXCEEDED: 'agent',
  CANCELLED: 'unknown',
  CHECKPOINT_NOT_FOUND: 'validation',
  CIRCUIT_OPEN: 'network',
  CONFLICTING_WRITES: 'configuration',
  CONNECTION_FAILED: 'network',
  CONTEXT_OVERFLOW: 'agent',
  DEADLINE_EXCEEDED: 'timeout',
  ENCRYPTION_KEY_MISSING: 'configuration',
  FORBIDDEN: 'authentication',
  HISTORY_EXPIRED: 'configuration',
  INVALID_ANSWER: 'validation',
  INVALID_CONFIGURATION: 'configuration',
  INVALID_GRAPH: 'configuration',
  INVALID_INPUT: 'validation',
  INVALID_OUTPUT: 'agent',
  INVALID_UPDATE: 'validation',
  JOIN_INCOMPLETE: 'configuration',
  MODEL_RATE_LIMITED: 'rate-limit',
  MODEL_REFUSED: 'agent',
  MODEL_STALLED: 'timeout',
  MODEL_UNAUTHORIZED: 'authentication',
  MODEL_UNAVAILABLE: 'network',
  NODE_FAILED: 'unknown',
  NODE_TIMEOUT: 'timeout',
  NOT_DELETABLE: 'validation',
  NOT_RESUMABLE: 'validation',
  NOT_SERVED: 'configuration',
  OUTPUT_TRUNCATED: 'agent',
  PAYLOAD_DAMAGED: 'serialization',
  PAYLOAD_TOO_LARGE: 'serialization',
  QUESTION_CHANGED: 'message',
  QUESTION_NOT_OPEN: 'message',
  READING_FAILED: 'unknown',
  RESOURCE_FAILED: 'configuration',
  RUN_BUSY: 'timeout',
  RUN_ENDED: 'message',
  RUN_ID_TAKEN: 'validation',
  RUN_NOT_FOUND: 'validation',
  SCHEDULE_ID_TAKEN: 'validation',
  SCHEDULE_NOT_FOUND: 'validation',
  SERVER_START_FAILED: 'configuration',
  SPARQL_REFUSED: 'tool',
  SPARQL_UNAVAILABLE: 'network',
  STATE_MISMATCH: 'configuration',
  INVALID_SIGNAL: 'validation',
  TOO_MANY_SIGNALS: 'rate-limit',
  EXTERNAL_FAILED: 'unknown',
  STEP_LIMIT: 'configuration',
  STEP_MISMATCH: 'configuration',
  STORE_TOO_NEW: 'configuration',
  STORE_UNAVAILABLE: 'network',
  TEAM_FAILED: 'agent',
  TENANT_REQUIRED: 'authentication',
  TERMINATED: 'unknown',
  THREAD_BUSY: 'message',
  THREAD_NOT_FOUND: 'validation',
  TOOL_FAILED: 'tool',
  TOOL_INVALID_INPUT: 'tool',
  TOOL_INVALID_OUTPUT: 'tool',
  TOOL_REFUSED: 'tool',
  UNKNOWN_TARGET: 'configuration',
  WEBHOOK_FAILED: 'network',
  WORKER_LOST: 'network',
} as const satisfies Record<string, ErrorKind>;

export type ErrorCode = keyof typeof KINDS;

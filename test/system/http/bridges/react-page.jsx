// A chat page as a user would write it. `open-chat` is the code in docs/chat-and-mcp.md.
import { useChat } from '@ai-sdk/react';
import { openChat } from 'open-chat';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';

function Page({ chat }) {
  const { messages, status, error, sendMessage, addToolApprovalResponse, stop, resumeStream } = useChat({
    chat,
    resume: true,
  });
  const asked = messages.at(-1)?.parts.find(({ state }) => state === 'approval-requested');
  return (
    <main>
      <ol>
        {messages.map(({ id, parts }) => (
          <li key={id}>{parts.flatMap(describe).join(' | ')}</li>
        ))}
      </ol>
      <output>{error?.message ?? status}</output>
      <form action={(form) => void sendMessage({ text: form.get('text') })}>
        <input name="text" />
      </form>
      {asked && (
        <Button name="Approve" act={() => addToolApprovalResponse({ id: asked.approval.id, approved: true })} />
      )}
      <Button name="Stop" act={stop} />
      <Button name="Resume" act={resumeStream} />
    </main>
  );
}

function Button({ name, act }) {
  return (
    <button type="button" onClick={() => act()}>
      {name}
    </button>
  );
}

function describe({ type, text, state }) {
  return type === 'step-start' ? [] : (text ?? `${type} ${state}`);
}

createRoot(document.getElementById('root')).render(
  <StrictMode>
    <Page chat={await openChat(location.hash.slice(1))} />
  </StrictMode>,
);

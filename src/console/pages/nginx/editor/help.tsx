import { useEffect, useState } from 'react';
import type { Statement } from './language.ts';
import { loadReference, lookUp, manualUrl, plain, type Reference, summaryOf } from './reference.ts';

/** What nginx's manual says of the directive under the cursor. */
export function DirectiveHelp({ statement }: { statement: Statement | undefined }) {
  const [reference, setReference] = useState<Reference | 'failed'>();
  useEffect(() => void loadReference().then(setReference, () => setReference('failed')), []);
  const directive = statement && typeof reference === 'object' && lookUp(reference, statement);
  return (
    <div className="directive-help" role="note" aria-label="Directive help" tabIndex={0}>
      {directive ? (
        <>
          <code title={directive.syntax.map(plain).join('\n')}>
            <strong>{directive.name}</strong> {plain(directive.syntax[0] ?? '')}
          </code>
          <p>{summaryOf(directive)}</p>
          <p className="muted small">
            {directive.default && `Default: ${directive.default} · `}
            In {directive.contexts.filter(Boolean).join(', ') || 'any block'} ·{' '}
            <a href={manualUrl(directive)} target="_blank" rel="noreferrer">
              nginx's manual
            </a>
          </p>
        </>
      ) : (
        <p className="muted">
          {reference === 'failed'
            ? 'The help could not be loaded.'
            : statement && reference
              ? `nginx's manual has no directive "${statement.name}".`
              : 'Put the cursor on a directive to see what it does. Ctrl-Space completes, Ctrl-F finds and Ctrl-S saves.'}
        </p>
      )}
    </div>
  );
}

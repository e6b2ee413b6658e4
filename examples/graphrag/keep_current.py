"""Keeps a GraphRAG index current: after an edit, only the documents whose text changed are embedded again.

Usage: python keep_current.py NEW_STORE [MODEL], after pip install '.[embeddings]'.
MODEL is a name on the Hugging Face hub, or a folder, with tokenizer.json and onnx/model.onnx.
"""

import sys
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

from anabranch import GraphStore

# sentence-transformers/all-MiniLM-L6-v2, in ONNX form.
DEFAULT_MODEL = "Xenova/all-MiniLM-L6-v2"
SCHEMA = """
    CREATE NODE TABLE Doc(title STRING PRIMARY KEY, body STRING, embedding FLOAT[384]);
    CREATE REL TABLE SEE_ALSO(FROM Doc TO Doc);
"""
DOCUMENTS = {
    "Punctures": "Mend a flat tyre by patching the inner tube.",
    "Patch kits": "A kit holds rubber patches, glue and sandpaper.",
    "Chains": "Oil the chain monthly, and replace it once it has stretched.",
    "Brakes": "Squealing usually means that the pads are dirty or worn.",
    "Saddles": "Set the height so that your knee stays slightly bent.",
}
LINKS = [("Punctures", "Patch kits"), ("Chains", "Brakes")]
QUESTION = "My wheel keeps losing air. How do I fix the flat?"
SEARCH = """
    CALL anabranch.hybridSearch('Doc', 'embedding', $vector, 'body', $question, 1) YIELD node
    MATCH (node)-[:SEE_ALSO]->(related)
    RETURN node.body AS answer, collect(related.title) AS related
"""


class Embedder:
    def __init__(self, model: str) -> None:
        def file(name: str) -> str:
            return str(Path(model, name)) if Path(model).is_dir() else hf_hub_download(model, name)

        self.tokenizer = Tokenizer.from_file(file("tokenizer.json")).compile()
        self.session = onnxruntime.InferenceSession(file("onnx/model.onnx"), providers=["CPUExecutionProvider"])

    def __call__(self, text: str) -> list[float]:
        """The mean of the text's token vectors."""
        ids = np.array([self.tokenizer.encode(text, padding=None).ids], dtype=np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        return [float(part) for part in self.session.run(None, inputs)[0][0].mean(axis=0)]


def embed_changes(store: GraphStore, since: str, embed: Embedder) -> None:
    changes = store.changes(since)["nodes"]["Doc"]
    edited = [row["after"] for row in changes["updated"] if row["after"]["body"] != row["before"]["body"]]
    stale = changes["added"] + edited
    print("Embedding:", ", ".join(sorted(row["title"] for row in stale)))
    rows = [{"title": row["title"], "embedding": embed(row["body"])} for row in stale]
    store.upsert_nodes("Doc", rows, message="Embed what changed")


def main(where: str, model: str = DEFAULT_MODEL) -> None:
    embed = Embedder(model)
    with GraphStore.create(where, SCHEMA) as store:
        store.create_vector_index("Doc", "embedding")
        empty = store.create_text_index("Doc", "body", "english")
        store.upsert_nodes("Doc", [{"title": title, "body": body} for title, body in DOCUMENTS.items()])
        store.upsert_edges("SEE_ALSO", [{"src": src, "dst": dst} for src, dst in LINKS])
        embed_changes(store, empty, embed)
        store.tag("first-edition")

        with store.transaction(message="Go tubeless") as edit:
            edit.upsert_nodes(
                "Doc",
                [
                    {"title": "Punctures", "body": "Fix a flat tubeless tyre with a plug, and pump the air back in."},
                    {"title": "Sealant", "body": "Liquid latex dries out, so top it up twice a year."},
                ],
            )
            edit.delete_nodes("Doc", ["Patch kits"])
            edit.upsert_edges("SEE_ALSO", [{"src": "Punctures", "dst": "Sealant"}])
        embed_changes(store, "first-edition", embed)

        for ref in ("main", "first-edition"):
            for row in store.execute(SEARCH, {"vector": embed(QUESTION), "question": QUESTION}, ref=ref):
                print(f"{ref}: {row['answer']} See also: {', '.join(row['related'])}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])

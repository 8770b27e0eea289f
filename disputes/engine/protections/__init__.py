"""The protections that the law gives retail clients. They hold whatever the terms say."""
